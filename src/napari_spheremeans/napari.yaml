name: napari-spheremeans
display_name: Sphere Means
visibility: public
categories: [Image Processing, Measurement, IO]
contributions:
  commands:
    - id: napari-spheremeans.perona_malik
      title: Denoise an image and keep its edges
      python_name: napari_spheremeans._widgets.filters:denoise
    - id: napari-spheremeans.gradient
      title: Find edges and their direction
      python_name: napari_spheremeans._widgets.filters:gradient
    - id: napari-spheremeans.laplacian
      title: Find spots and ridges
      python_name: napari_spheremeans._widgets.filters:laplace
    - id: napari-spheremeans.ridges
      title: Find vessels, neurites and other ridges
      python_name: napari_spheremeans._widgets.filters:ridges
    - id: napari-spheremeans.inpainting
      title: Fill holes in an image
      python_name: napari_spheremeans._widgets.filters:inpaint
    - id: napari-spheremeans.curvature
      title: Measure the curvature of outlines or surfaces
      python_name: napari_spheremeans._widgets.curvature:CurvatureWidget
    - id: napari-spheremeans.orientation
      title: Measure which way fibres run
      python_name: napari_spheremeans._widgets.orientation:OrientationWidget
    - id: napari-spheremeans.point_derivatives
      title: Measure how a feature varies between points
      python_name: napari_spheremeans._widgets.points:PointsWidget
    - id: napari-spheremeans.read_mesh
      title: Read a mesh
      python_name: napari_spheremeans._meshes:get_reader
    - id: napari-spheremeans.write_mesh
      title: Write a mesh
      python_name: napari_spheremeans._meshes:write_surface
    - id: napari-spheremeans.read_image
      title: Read a microscope's file
      python_name: napari_spheremeans._images:get_reader
    - id: napari-spheremeans.write_image
      title: Write an image with its calibration
      python_name: napari_spheremeans._images:write_image
    - id: napari-spheremeans.sample_cell
      title: Open a phase image of a cell
      python_name: napari_spheremeans._samples:cell
    - id: napari-spheremeans.sample_immunohistochemistry
      title: Open a stained tissue section
      python_name: napari_spheremeans._samples:immunohistochemistry
    - id: napari-spheremeans.sample_nuclei
      title: Generate a noisy stack of nuclei and its labels
      python_name: napari_spheremeans._samples:nuclei
    - id: napari-spheremeans.sample_bumpy_surface
      title: Generate a bumpy surface
      python_name: napari_spheremeans._samples:bumpy_surface
    - id: napari-spheremeans.sample_flat_cells
      title: Generate labels of lobed cells
      python_name: napari_spheremeans._samples:flat_cells
    - id: napari-spheremeans.sample_droplet
      title: Generate a movie of a droplet
      python_name: napari_spheremeans._samples:droplet
    - id: napari-spheremeans.sample_membrane
      title: Generate a blebbed cell with a membrane protein
      python_name: napari_spheremeans._samples:membrane
    - id: napari-spheremeans.sample_tissue
      title: Generate labels of packed cells
      python_name: napari_spheremeans._samples:tissue
    - id: napari-spheremeans.sample_crawling_cell
      title: Generate a movie of a crawling cell
      python_name: napari_spheremeans._samples:crawling_cell
    - id: napari-spheremeans.sample_fibers
      title: Generate fibres that are aligned in one region
      python_name: napari_spheremeans._samples:fibers
  widgets:
    - command: napari-spheremeans.perona_malik
      display_name: Perona-Malik denoising
    - command: napari-spheremeans.gradient
      display_name: Gradient
    - command: napari-spheremeans.laplacian
      display_name: Laplacian
    - command: napari-spheremeans.ridges
      display_name: Ridges
    - command: napari-spheremeans.inpainting
      display_name: Inpainting
    - command: napari-spheremeans.curvature
      display_name: Surface curvature
    - command: napari-spheremeans.orientation
      display_name: Orientation
    - command: napari-spheremeans.point_derivatives
      display_name: Point derivatives
  menus:
    napari/layers/filter:
      - command: napari-spheremeans.perona_malik
      - command: napari-spheremeans.gradient
      - command: napari-spheremeans.laplacian
      - command: napari-spheremeans.ridges
      - command: napari-spheremeans.inpainting
    napari/layers/measure:
      - command: napari-spheremeans.curvature
      - command: napari-spheremeans.orientation
      - command: napari-spheremeans.point_derivatives
  readers:
    - command: napari-spheremeans.read_mesh
      filename_patterns: ["*.ply", "*.stl", "*.obj", "*.off", "*.glb"]
      accepts_directories: false
    - command: napari-spheremeans.read_image
      filename_patterns:
        ["*.czi", "*.nd2", "*.lif", "*.ims", "*.dv", "*.r3d", "*.companion.ome",
         "*.mrc", "*.rec", "*.map", "*.st", "*.mrc.gz", "*.rec.gz", "*.map.gz", "*.st.gz",
         "*.mrc.bz2", "*.rec.bz2", "*.map.bz2", "*.st.bz2",
         "*.nii", "*.nii.gz", "*.nrrd", "*.nhdr", "*.h5", "*.hdf5", "*.hdf",
         "*.sldy", "*.oib", "*.oif", "*.oir", "*.vsi", "*.zvi", "*.ics", "*.nd", "*.lof", "*.xlef"]
      accepts_directories: false
  writers:
    - command: napari-spheremeans.write_mesh
      display_name: mesh
      layer_types: [surface]
      filename_extensions: [.ply, .stl, .obj, .off]
    - command: napari-spheremeans.write_image
      display_name: calibrated image
      layer_types: [image]
      filename_extensions: [.ome.tif, .ome.tiff, .ome.zarr]
    - command: napari-spheremeans.write_image
      display_name: calibrated labels
      layer_types: [labels]
      filename_extensions: [.ome.tif, .ome.tiff, .ome.zarr]
  sample_data:
    - command: napari-spheremeans.sample_cell
      key: cell
      display_name: Cell (2D)
    - command: napari-spheremeans.sample_immunohistochemistry
      key: immunohistochemistry
      display_name: Immunohistochemistry (RGB)
    - command: napari-spheremeans.sample_nuclei
      key: nuclei
      display_name: Generated nuclei with labels (3D)
    - command: napari-spheremeans.sample_bumpy_surface
      key: bumpy_surface
      display_name: Generated bumpy surface
    - command: napari-spheremeans.sample_flat_cells
      key: flat_cells
      display_name: Generated cell labels (2D)
    - command: napari-spheremeans.sample_droplet
      key: droplet
      display_name: Generated droplet (3D movie)
    - command: napari-spheremeans.sample_membrane
      key: membrane
      display_name: Generated membrane protein with labels (3D)
    - command: napari-spheremeans.sample_tissue
      key: tissue
      display_name: Generated tissue labels (3D)
    - command: napari-spheremeans.sample_crawling_cell
      key: crawling_cell
      display_name: Generated crawling cell (2D movie)
    - command: napari-spheremeans.sample_fibers
      key: fibers
      display_name: Generated fibres with regions (2D)
