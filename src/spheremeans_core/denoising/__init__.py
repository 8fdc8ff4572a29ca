"""Perona–Malik diffusion and the choice of its parameters."""
