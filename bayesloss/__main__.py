from bayesloss.cli import main

main()
