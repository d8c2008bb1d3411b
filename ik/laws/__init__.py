"""The IK laws, each beside the scenario keys that set it up."""
