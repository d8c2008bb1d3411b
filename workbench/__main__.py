from cliklab.cli import launch

launch()
