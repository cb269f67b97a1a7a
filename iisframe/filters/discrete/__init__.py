"""What the filters use on integer problems: cheap ways to a point, and branch and bound."""
