"""From the IK's joint values to the efforts at the joints."""
