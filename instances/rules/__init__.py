"""What an instance may demand or charge besides its roads, rentals and contract. Each kind has a file."""
