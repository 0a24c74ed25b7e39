"""Germany and Austria have two auctions for one day. The first is the coupled day-ahead one."""

from forecasting.common.errors import InputError
from forecasting.history.formats.readings import Request
from forecasting.tables.options import option


def choose_auction(name: object, held: set[int], request: Request) -> int:
    listed = " and ".join(map(str, sorted(held)[:5]))
    if (wanted := request.options.auction) is None:
        if held != {1}:
            advice = f"to settle which, give {option('auction', 'N')}"
            request.tell(name, f"holds auction {listed}, and {min(held)} is taken; {advice}")
        return min(held)
    if wanted not in held:
        raise InputError(f"{name}: holds auction {listed}, but not {wanted}")
    request.used_options.add("auction")
    return wanted
