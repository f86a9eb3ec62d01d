"""What is measured on a solution: crossings, entropy production, stability and theory."""
