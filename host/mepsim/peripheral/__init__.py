"""The meter's side of having a MEP peripheral: a module for each mechanism."""
