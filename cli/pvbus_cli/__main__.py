from pvbus_cli.app import main

main()
