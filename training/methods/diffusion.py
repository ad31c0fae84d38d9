"""The physics term of Xu, Li, Wang and Bashir: how far a decoded field is from obeying the heat equation."""

from collections.abc import Callable

import torch
from torch import Tensor


def diffusion_residual(
    field: Tensor, decode: Callable[[Tensor], Tensor], alpha: Tensor, step_t: float, step_x: float = 1.0
) -> Tensor:
    """∂u/∂t - alpha ∂²u/∂x² at the inner points of h(t, x), [rows, steps - 2, channels - 2].

    `field` is h, [rows, steps, channels], and `alpha` [rows, steps, 1]. `decode` must add up one term for
    each channel. Derivatives of u by h come from autograd, those of h from central differences.
    """
    [u_h] = torch.autograd.grad(decode(field).sum(), field, create_graph=True)
    [u_hh] = torch.autograd.grad(u_h.sum(), field, create_graph=True)
    u_h, u_hh, left, middle, right = u_h[:, 1:-1, 1:-1], u_hh[:, 1:-1, 1:-1], *field[:, 1:-1].unfold(2, 3, 1).unbind(-1)
    h_t = (field[:, 2:, 1:-1] - field[:, :-2, 1:-1]) / (2 * step_t)
    h_x, h_xx = (right - left) / (2 * step_x), (right - 2 * middle + left) / step_x**2
    return u_h * h_t - alpha[:, 1:-1] * (u_hh * h_x**2 + u_h * h_xx)
