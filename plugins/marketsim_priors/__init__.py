"""The bundled priors."""

from marketsim import Prior, hookimpl
from marketsim_priors.factored import Independent, Mixture
from marketsim_priors.listed import History, Joint


@hookimpl
def register_priors() -> list[type[Prior]]:
    return [Independent, Joint, Mixture, History]
