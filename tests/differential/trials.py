"""The steps of a trial. They depend on its seed and on the model, and never on the engine."""

from contextlib import suppress

from support.brute_formulas import TooHard

from .scenes import SCENES, Dice
from .states import State

POOL = 5  # the rows that come and go in one walk
STROLL = 150  # steps of a walk with subscribers and many interludes
SPRINT = 6500  # the most steps after those, with few


class Trial:
    """Each of its `steps` is the name of a method of `Referee`, and then the arguments."""

    def __init__(self, seed, number):
        self.dice = Dice(f"{seed} {number}")
        kind = self.dice.pick(SCENES)
        self.stage(kind(self.dice))
        if len(self.steps) < STROLL:  # no row has mattered, so one more formula gets a chance
            self.stage(kind(self.dice))

    def stage(self, scene):
        self.scene, self.formulas, self.steps = scene, scene.formulas, []
        self.start = self.state = State.empty(self.formulas)
        self.background = []  # the items that have been added
        self.pool, self.moments = [], []  # of this walk
        self.is_inspected = self.dice.one_in(2)  # which builds views that a count does without
        with suppress(TooHard):  # the referee will give up at the same state
            self.plan()

    def add(self, *step):
        self.steps.append(step)

    def take(self, name, move):
        self.steps.append((name, move))
        self.state = self.state.after[move]

    def plan(self):
        dice, scene = self.dice, self.scene
        if scene.has_clock:
            self.take("pin", scene.moment())
        is_early = dice.one_in(2)
        if is_early:
            self.register()
        self.fill("write" if is_early and not scene.is_large else "write_unread")
        if not is_early:
            self.register()
        self.walk()
        if dice.one_in(4):
            self.register()
            if dice.one_in(2):
                self.add("drop_oldest")
        self.drift(20 if scene.is_large else 2)
        if not scene.has_clock and dice.one_in(5):
            self.add("enforce", 0, self.strategy(), dice.pick((0, 0, 1, 3)))
        self.walk()
        for check in "inspect", "ask", "audit_views" if dice.one_in(8) else "audit":
            self.add(check)

    def strategy(self):
        return self.dice.pick(self.scene.strategies)

    def register(self):
        for index in range(len(self.formulas)):
            self.add("register", index, self.strategy())

    def answers(self, state):
        return [state.answer[formula][1] for formula in self.formulas]

    def toggle(self, item):
        """Whichever of its two moves changes something."""
        return item[self.state.after[item[0]] is self.state]

    def fill(self, how):
        """Rows, and more of them while the answers are empty."""
        for _ in range(3):
            for _ in range(self.dice.pick(self.scene.sizes)):
                self.background.append(item := self.scene.item())
                self.take(how, item[0])
            if any(self.answers(self.state)):
                break

    def old_or_new(self):
        return self.dice.pick(self.background) if self.dice.one_in(2) else self.scene.item()

    def drift(self, length):
        """Checked updates, nearly each to a state that has not been met."""
        for _ in range(length):
            self.take("write", self.toggle(self.old_or_new()))

    def choose_pool(self, size):
        """Prefers items that change an answer by themselves, and returns how many do."""
        lively, idle, before = {}, {}, self.answers(self.state)
        for _ in range(3 * size):
            item = self.old_or_new()
            after = self.state.after[self.toggle(item)]
            (lively if self.answers(after) != before else idle)[after] = item
            if len(lively) == size - 1:
                break
        self.pool = [*lively.values(), *idle.values()][: min(size, len(lively) + 2)]
        return len(lively)

    def walk(self):
        """It is longer where more rows matter, and where an update is likely to be cheap."""
        dice, scene = self.dice, self.scene
        lively = self.choose_pool(POOL - scene.is_large - scene.has_clock)
        self.moments = [scene.moment() for _ in range(3)]
        if self.is_inspected and not dice.one_in(3):
            self.add("subscribe")
        self.wander(STROLL if lively else 20, interlude_every=4)
        self.add("unsubscribe")
        bulk = sum(len(formula.text) for formula in self.formulas) / 100
        bulk += sum(map(len, self.answers(self.state))) / 20
        self.wander(int(SPRINT * lively / POOL / max(1, bulk**2)), interlude_every=60)

    def wander(self, length, interlude_every):
        for item in self.dice.choices(self.pool, k=length):
            self.take("write", self.toggle(item))
            if self.dice.one_in(interlude_every):
                self.interlude()

    def interlude(self):
        dice = self.dice
        match dice.randrange(200):
            case n if n < 70:
                self.transaction()
            case n if n < 100:
                self.batch()
            case n if n < 120:
                self.take("write", dice.pick(dice.pick(self.pool)))  # which may change nothing
            case n if n < 130 and self.is_inspected:
                self.add("inspect")
            case 130 | 131 | 132:
                self.add("audit")
            case 133:
                self.add(dice.pick(("ask", "change_plans")))
            case _ if self.scene.has_clock:
                self.take("pin", dice.pick(self.moments))

    def transaction(self):
        dice, before = self.dice, self.state
        how = dice.pick(("write", "write", "write_unread"))
        self.add("begin")
        for _ in range(dice.randint(1, 5)):
            if dice.one_in(8):
                dice.pick((self.transaction, self.batch))()
            else:
                self.take(how, self.toggle(dice.pick(self.pool)))
        is_kept = dice.one_in(2)
        if not is_kept and dice.one_in(200):
            self.add(*dice.pick((("drop_oldest",), ("register", 0, self.strategy()))))
        self.add("end", is_kept)
        if not is_kept:
            self.state = before

    def batch(self):
        side = self.dice.randrange(2)
        moves = [item[side] for item in self.dice.shuffled(self.pool)]
        action, relation = moves[0].action, moves[0].arguments[0]
        if action not in ("insert", "delete"):
            return
        moves = [m for m in moves if (m.action, m.arguments[0]) == (action, relation)]
        if relation == "K":  # two rows for one key are an error
            moves = list({move.arguments[1]: move for move in moves}.values())
        self.add("write_many", moves, self.dice.one_in(60))
        for move in moves:
            self.state = self.state.after[move]
