"""``verify``: check a solution and the claims that come with it."""
