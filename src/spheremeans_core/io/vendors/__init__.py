"""The formats of microscopes' makers."""
