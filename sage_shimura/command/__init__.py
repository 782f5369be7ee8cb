"""What each command does. They only read arguments and print."""
