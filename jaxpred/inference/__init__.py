"""What a sample says of the parameters: estimates and posteriors."""
