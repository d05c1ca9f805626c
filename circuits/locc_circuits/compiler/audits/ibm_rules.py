"""IBM's rules for dynamic circuits, which Qiskit's transpiler and fake backends do not check."""

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    IfElseOp,
    Store,
)
from qiskit.circuit.classical import expr

MAX_OPERAND_BITS = 32

# A job's budget is about 300 broadcasts of 60 bits or 2,400 of one; this is the line through both.
_BROADCAST_BUDGET = 2400
_BROADCAST_COST_PER_EXTRA_BIT = (2400 / 300 - 1) / 59

_NOT_IN_A_CONDITIONAL = ("measure", "reset", "initialize")
_ARITHMETIC = {"ADD", "SUB", "MUL", "DIV", "SHIFT_LEFT", "SHIFT_RIGHT", "NEGATE"}


def hardware_violations(circuit: QuantumCircuit) -> list[str]:
    """List every IBM rule that the circuit breaks; an empty list means none.

    The rules: the only control flow is a flat `if`, with no measurement or reset inside; no
    classical arithmetic, though `store` is allowed; operands of at most 32 bits; a limited number
    of broadcasts. The source is "Execute dynamic circuits" in the Qiskit documentation.

    Args:
        circuit: any circuit, before or after transpiling.

    >>> from locc_circuits import compile_protocol, protocol
    >>> hardware_violations(compile_protocol(protocol("thm2"), hardware=True).circuit())
    []
    """
    violations: list[str] = []
    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, IfElseOp):
            violations += _check_expression("a condition", operation.condition)
            violations += [fault for block in operation.blocks for fault in _check_body(block)]
        elif isinstance(operation, Store):
            violations += _check_expression("a store", operation.rvalue)
        elif isinstance(operation, ControlFlowOp):
            violations.append(f"{operation.name} is not supported; only `if` is")
    if (load := broadcast_load(circuit)) > 1:
        violations.append(f"its broadcasts take {load:.0%} of a job's limit")
    return list(dict.fromkeys(violations))


def broadcast_load(circuit: QuantumCircuit) -> float:
    """Return the fraction of a job's limit on broadcasts that the circuit takes."""
    costs = (1 + (bits - 1) * _BROADCAST_COST_PER_EXTRA_BIT for bits in _list_broadcasts(circuit))
    return sum(costs) / _BROADCAST_BUDGET


def _list_broadcasts(circuit: QuantumCircuit) -> list[int]:
    """List the broadcasts' sizes. A condition needs one if a bit was not sent since measured."""
    sizes: list[int] = []
    unsent: set[object] = set()
    for instruction in circuit.data:
        if not isinstance(instruction.operation, IfElseOp):
            unsent.update(list_written_bits(instruction))
            continue
        bits = {
            bit for operand in _list_operands(instruction.operation.condition) for bit in operand
        }
        if bits & unsent:
            sizes.append(len(bits))
            unsent -= bits
    return sizes


def list_written_bits(instruction: CircuitInstruction) -> list[Clbit]:
    """List the bits that an instruction writes, which a `store` does not have as operands."""
    if isinstance(instruction.operation, Store):
        return [bit for operand in _list_operands(instruction.operation.lvalue) for bit in operand]
    return list(instruction.clbits)


def _check_body(block: QuantumCircuit) -> list[str]:
    faults: list[str] = []
    for instruction in block.data:
        if isinstance(instruction.operation, Store):
            faults += _check_expression("a store", instruction.operation.rvalue)
        elif instruction.is_control_flow() or instruction.name.startswith(_NOT_IN_A_CONDITIONAL):
            faults.append(f"{instruction.name} stands inside a conditional")
    return faults


def _check_expression(role: str, expression: object) -> list[str]:
    faults = [
        f"{role} has an operand of {len(operand)} bits; the limit is {MAX_OPERAND_BITS}"
        for operand in _list_operands(expression)
        if len(operand) > MAX_OPERAND_BITS
    ]
    return [*faults, f"{role} uses arithmetic"] if _has_arithmetic(expression) else faults


def _list_operands(condition: object) -> list[list[object]]:
    found = (
        [condition[0]]
        if isinstance(condition, tuple)
        else [v.var for v in expr.iter_vars(condition)]
    )
    return [list(each) if isinstance(each, ClassicalRegister) else [each] for each in found]


def _has_arithmetic(node: object) -> bool:
    if isinstance(node, expr.Binary | expr.Unary) and node.op.name in _ARITHMETIC:
        return True
    children = (
        getattr(node, name, None) for name in ("left", "right", "operand", "target", "index")
    )
    return any(_has_arithmetic(child) for child in children if isinstance(child, expr.Expr))
