"""torch's meta device, made to refuse what a GPU refuses.

A meta tensor has no numbers, yet training reads its losses back and calibrates on its outputs. So each has a twin on
the processor, which does the arithmetic. The rules see only the meta tensor. No GPU kernel is run or imitated.
"""

from collections import defaultdict
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

from models.devices import CPU

DEVICE = torch.device("meta")
_COPIES = {"_to_copy", "copy_"}
_INDEXING = {"index", "index_put", "index_put_", "_index_put_impl_"}
_PRODUCTS = {"mm", "addmm", "bmm", "baddbmm", "baddbmm_", "convolution"}


class RefusedError(RuntimeError):
    pass


@contextmanager
def strict_device(*, float64=True):
    """Without `float64` it is as strict as Apple's GPUs.

    Yields the devices that networks use for "learning" and for "scoring". One that never left the processor mixes
    nothing, and shows only there.
    """
    # CUDA and mps have the fused optimisers, but torch does not list meta among those that do.
    fused = patch("torch.optim.optimizer._get_fused_kernels_supported_devices", lambda: ["cpu", "meta"])
    with fused, patch("models.precise.has_float64", lambda _: float64), _Calls(), _Operations(float64) as operations:
        yield operations.ran_on


class _Operations(TorchDispatchMode):
    def __init__(self, float64):
        super().__init__()
        self.float64 = float64
        self.ran_on = defaultdict(set)

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        name = operation.overloadpacket.__name__
        # Inference mode leaves composite operations whole, and the rules are for their parts. cuDNN's LSTM has none.
        if torch.is_inference_mode_enabled() and name != "lstm":
            with self:
                if (result := operation.decompose(*args, **kwargs)) is not NotImplemented:
                    return result
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        placed = [tensor for tensor in tensors if tensor.is_meta]
        target = args[0].device if name == "copy_" else kwargs.get("device") or (DEVICE if placed else CPU)
        if name in _PRODUCTS and torch.is_inference_mode_enabled():
            self.ran_on["scoring"].add(target)
        elif name in _PRODUCTS and any(tensor.requires_grad for tensor in tensors):
            self.ran_on["learning"].add(target)
        if not placed and target != DEVICE:
            return operation(*args, **kwargs)
        _check_devices(operation, name, args, kwargs, tensors)
        result = _run_on_twins(operation, args, kwargs, placed, target)
        if not self.float64:
            _check_no_float64(name, result)
        return result


def _check_devices(operation, name, args, kwargs, tensors):
    if kwargs.get("generator") is not None:
        raise RefusedError(f"{name} draws for the device from a generator on the processor")
    if name in _COPIES:
        return
    strays = [tensor for tensor in tensors if tensor.is_cpu]
    if name in _INDEXING and args[0].is_meta:
        # The indices may stay on the processor, and so may a single value that is put.
        strays = [values for values in args[2:3] if values.is_cpu and values.dim()]
    elif torch.Tag.pointwise in operation.tags or name in {"fill_", "masked_fill_"}:
        # A tensor without dimensions counts as a number, unless it is written to.
        written = args[0] if name.endswith("_") else kwargs.get("out")
        strays = [tensor for tensor in strays if tensor.dim() or tensor is written]
    if strays:
        raise RefusedError(f"{name} mixes the device with a tensor of shape {list(strays[0].shape)} on the processor")


def _check_no_float64(name, result):
    """Also in a copy from the device, which would convert before it moves."""
    if any(getattr(leaf, "dtype", None) == torch.float64 for leaf in tree_leaves(result)):
        raise RefusedError(f"{name} needs float64 on the device")


def _run_on_twins(operation, args, kwargs, placed, target):
    twins = {id(tensor): _laid_out(tensor, tensor.untyped_storage().twin) for tensor in placed}
    args, kwargs = tree_map_only(torch.Tensor, lambda tensor: twins.get(id(tensor), tensor), (args, kwargs))
    result = operation(*args, **(kwargs | {"device": CPU} if "device" in kwargs else kwargs))

    def on_device(output):
        for tensor in placed:
            if output is twins[id(tensor)]:  # changed in place
                return tensor
        for tensor in placed:
            if output.untyped_storage() is tensor.untyped_storage().twin:  # a view
                with torch.inference_mode(tensor.is_inference()):
                    return _laid_out(output, tensor.untyped_storage())
        storage = torch.UntypedStorage(output.untyped_storage().nbytes(), device=DEVICE)
        storage.twin = output.untyped_storage()
        return _laid_out(output, storage)

    return tree_map_only(torch.Tensor, on_device, result) if target == DEVICE else result


def _laid_out(like, storage):
    tensor = torch.empty(0, dtype=like.dtype, device=storage.device)
    return tensor.set_(storage, like.storage_offset(), like.shape, like.stride())


class _Calls(TorchFunctionMode):
    """What the dispatcher does not see."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        if function is torch.Tensor.__getitem__:
            # torch would make numpy's indices meta tensors at once, and lose their numbers.
            args = (args[0], tree_map_only(np.ndarray, torch.tensor, args[1]))
        result = function(*args, **(kwargs or {}))
        if function in (torch.lstm, torch.gru) and result[0].is_meta and result[0].requires_grad:
            training = args[6]
            result[0].register_hook(lambda _: _check_cudnn_backward(training))
        return result


def _check_cudnn_backward(training):
    if not training:
        raise RefusedError("cuDNN differentiates a recurrent layer only in training mode")
    if torch.is_grad_enabled():
        raise RefusedError("cuDNN has no second derivative of a recurrent layer")
