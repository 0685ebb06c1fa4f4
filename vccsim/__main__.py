from vccsim.cli.main import main

main()
