import sys

from tmdnb.cli import main

sys.exit(main())
