"""`python -m cuffless`."""

from cuffless.cli.app import main

if __name__ == "__main__":
    main()
