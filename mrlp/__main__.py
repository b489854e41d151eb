from mrlp.cli.app import main

main()
