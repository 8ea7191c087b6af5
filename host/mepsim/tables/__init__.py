"""The meter's tables: a registry, and a module of layouts for each family."""
