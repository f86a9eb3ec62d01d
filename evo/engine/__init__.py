"""The solvers: plain reference equations, and compiled batch solvers tested against them."""
