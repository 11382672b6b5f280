from hapwatch.cli import main

main()
