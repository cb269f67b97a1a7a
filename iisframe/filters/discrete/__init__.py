"""What the filters use on integer problems: cheap points, cheap cores, and branch and bound."""
