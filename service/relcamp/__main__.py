from relcamp.cli import main

main()
