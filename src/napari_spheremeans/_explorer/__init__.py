"""Looking at a measurement: its histogram, table and plot."""
