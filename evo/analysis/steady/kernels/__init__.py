"""The kernel that finds the leading eigenvalue of small matrices."""
