"""Running the pure layers: compiled programs, blocks of replications, devices and clusters."""
