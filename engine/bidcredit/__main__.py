from bidcredit.cli import main

main()
