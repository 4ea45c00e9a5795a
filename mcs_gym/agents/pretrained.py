"""Saved agents as policies: a user's, and those that ship with the package."""

from pathlib import Path

from mcs_gym.agents.base import Markets, Recipe
from mcs_gym.agents.saved import Agent, shipped_path
from mcs_gym.envs.settings import Settings


class Saved(Recipe):
    def __init__(self, agent: Agent, name: str = "the agent") -> None:
        self._agent, self.name = agent, name

    @classmethod
    def at(cls, path: Path) -> "Saved":
        return cls(Agent.load(path), str(path))

    def agent(self, settings: Settings) -> Agent:
        return self._agent

    def needs(self, settings: Settings) -> dict[str, object]:
        return self.agent(settings).needs

    def check(self, settings: Settings, label: str) -> None:
        self.agent(settings).check_fit(settings, label)

    def content(self, settings: Settings) -> object:
        agent = self.agent(settings)
        return agent.layers, agent.activations, agent.needs

    def build(self, settings: Settings, markets: Markets) -> Agent:
        agent = self.agent(settings)
        agent.check_fit(settings, self.name)
        return agent


class Pretrained(Saved):
    """The shipped agent for the environment's id and control."""

    def __init__(self) -> None:
        self.name = "the pretrained agent"

    def agent(self, settings: Settings) -> Agent:
        path = shipped_path(settings.scenario, settings.control)
        if not path.is_file():
            raise ValueError(f"no pretrained agent ships for {settings.env_id}; train one with mcs-gym train")
        return Agent.load(path)
