from cliklab.cli.app import launch

launch()
