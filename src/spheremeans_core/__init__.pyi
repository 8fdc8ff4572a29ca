from .diffusion.estimate import estimate_diffusion as estimate_diffusion
from .diffusion.parameters import Parameters as Parameters
from .diffusion.perona_malik import perona_malik as perona_malik
from .filters.gradients import directional_derivative as directional_derivative
from .filters.gradients import gradient as gradient
from .filters.gradients import gradient_magnitude as gradient_magnitude
from .filters.gradients import gradient_orientation as gradient_orientation
from .filters.laplacians import bilaplace as bilaplace
from .filters.laplacians import laplace as laplace
from .filters.laplacians import quasi_laplace as quasi_laplace
from .inpainting.pseudoharmonic import inpaint_pseudoharmonic as inpaint_pseudoharmonic
from .io.meshes import read_mesh as read_mesh
from .io.meshes import write_mesh as write_mesh
from .means.lattices import lattice_directions as lattice_directions
from .means.scattered import scattered_gradient as scattered_gradient
from .means.scattered import scattered_laplacian as scattered_laplacian
from .means.veronese import veronese as veronese
from .means.weights import circular_weights as circular_weights
from .means.weights import spherical_weights as spherical_weights
from .surface.curvature import mesh_curvature as mesh_curvature
from .surface.labels import LabelCurvature as LabelCurvature
from .surface.labels import label_curvature as label_curvature
from .surface.measures import Curvature as Curvature
from .surface.outlines.labels import OutlineCurvature as OutlineCurvature
from .surface.outlines.labels import outline_curvature as outline_curvature

__version__: str
