from .case_file.loading import load_case as load_case
from .daily.run import run_case as run_case
from .desk.checking import check_offers as check_offers
from .desk.settling import settle_offers as settle_offers
from .export.run import export_offers as export_offers
from .long_runs.backtest.run import run_backtest as run_backtest
from .long_runs.whatif.run import run_whatif as run_whatif
