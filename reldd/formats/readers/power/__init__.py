"""Power grids. Each reader describes its buses and branches to a `Grid`."""
