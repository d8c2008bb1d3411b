"""The retimer: how fast a joint path may be taken within the joints' limits."""
