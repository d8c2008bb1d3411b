from cliklab.cli import main

main()
