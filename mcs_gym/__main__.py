"""`python -m mcs_gym` is the `mcs-gym` command."""

from mcs_gym.cli.main import main

if __name__ == "__main__":
    main()
