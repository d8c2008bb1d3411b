"""What needs the whole path at once: the stages `plan`, in moves.py, and `retime`, in segments.py."""
