"""What `chaintree evaluate` prints and draws."""
