"""The IK inside a control loop of the user's own."""
