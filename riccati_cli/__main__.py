from riccati_cli.cli.main import main

main()
