"""How `up` starts the other commands, with its own Python."""

from console.cli import main

main()
