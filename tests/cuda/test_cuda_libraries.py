"""Streams, memory and PyTorch's tensors, which only a real GPU can show."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gpu_calls import DTYPES, ON_GPU, example

import morpho

CYCLES_OF_DELAY = 200_000_000


@pytest.fixture
def torch(real_gpu):
    torch = pytest.importorskip("torch")
    if not torch.cuda.is_available():
        pytest.skip("needs PyTorch for CUDA")
    return torch


@pytest.fixture
def image(rng):
    return rng.integers(0, 5, (3, 200, 300)).astype(np.float32)


@pytest.mark.parametrize("name", ON_GPU)
def test_tensors_give_tensors(torch, image, name):
    images, others = example(name, image)
    tensors = [torch.from_numpy(each).cuda().permute(2, 0, 1) for each in images]
    found = getattr(morpho, name)(*tensors, **others, axes=(2, 0))
    wanted = getattr(morpho, name)(*images, **others, axes=(1, 2)).transpose(2, 0, 1)
    assert found.device == tensors[0].device
    assert found.is_contiguous()
    np.testing.assert_array_equal(found.cpu().numpy(), wanted, strict=True)


@pytest.mark.parametrize("dtype", DTYPES)
def test_tensors_of_each_dtype(torch, image, dtype):
    image = image[:1].astype(dtype)
    found = morpho.dilation(torch.from_numpy(image).cuda().expand(2, -1, -1)[:, 1:, ::2])
    wanted = morpho.dilation(image.repeat(2, 0)[:, 1:, ::2])
    np.testing.assert_array_equal(found.cpu().numpy(), wanted, strict=True)


def test_tuples_empty_tensors_and_out(torch, image):
    tensor = torch.from_numpy(image).cuda()
    labels, count = morpho.label(tensor > 3, return_num=True)
    assert count == labels.max().item() == morpho.label(image > 3).max()
    assert morpho.distance_transform(tensor, return_indices=True)[1].shape == (3, *image.shape)
    assert morpho.erosion(tensor[:0]).shape == (0, 200, 300)
    version = tensor._version
    assert morpho.erosion(tensor, torch.ones(1, 3, 3, device="cuda"), out=tensor) is tensor
    assert tensor._version > version  # Autograd must learn of the change.
    assert np.array_equal(tensor.cpu().numpy(), morpho.erosion(image, np.ones((1, 3, 3))))


def test_tensors_that_dlpack_cannot_describe(torch, real_gpu, image):
    tensor = torch.from_numpy(image).cuda()
    negated = torch.complex(tensor, tensor).conj().imag
    assert np.array_equal(morpho.erosion(negated).cpu().numpy(), morpho.erosion(-image))
    with pytest.raises(TypeError, match=r"image\.float\(\)"):
        morpho.erosion(tensor.bfloat16())
    with pytest.raises(TypeError, match="seed is in PyTorch on GPU 0, mask is in CuPy"):
        morpho.reconstruction(tensor, real_gpu.asarray(image))
    with pytest.raises(TypeError, match=r"image\.detach\(\)"):
        morpho.erosion(tensor.requires_grad_())
    with torch.no_grad():
        assert not morpho.erosion(tensor).requires_grad


@pytest.mark.parametrize("name", ["opening", "fill_holes", "label", "distance_transform"])
def test_work_is_ordered_on_the_stream_of_pytorch(torch, image, name):
    function, source = getattr(morpho, name), torch.from_numpy(image > 1).cuda()
    function(source)
    tensor = torch.zeros_like(source)
    torch.cuda.synchronize()
    with torch.cuda.stream(stream := torch.cuda.Stream()):
        torch.cuda._sleep(CYCLES_OF_DELAY)
        result = function(tensor.copy_(source))
        assert name == "fill_holes" or not stream.query()  # Only reconstructions wait.
        tensor.zero_()
        assert np.array_equal(result.cpu().numpy(), function(image > 1))


@pytest.mark.parametrize("name", ["opening", "fill_holes", "label", "distance_transform"])
def test_work_is_ordered_on_the_stream_of_cupy(real_gpu, image, name):
    function, source = getattr(morpho, name), real_gpu.asarray(image > 1)
    code = 'extern "C" __global__ void wait(long long cycles) {'
    code += "for (long long start = clock64(); clock64() - start < cycles;); }"
    function(source)
    array = real_gpu.zeros_like(source)
    real_gpu.cuda.runtime.deviceSynchronize()
    with real_gpu.cuda.Stream(non_blocking=True):
        real_gpu.RawKernel(code, "wait")((1,), (1,), (CYCLES_OF_DELAY,))
        array[...] = source
        assert np.array_equal(function(array).get(), function(image > 1))


def test_tensors_use_and_return_the_memory_of_pytorch(torch, real_gpu, image):
    tensor, pool = torch.from_numpy(image).cuda(), real_gpu.get_default_memory_pool()
    morpho.h_domes(tensor, 2)
    gc.collect()
    pool.free_all_blocks()
    before = torch.cuda.memory_allocated(), pool.total_bytes()
    morpho.h_domes(tensor, 2).resize_(10**6)
    assert (torch.cuda.memory_allocated(), pool.total_bytes()) == before
    huge = tensor[0].expand(10**7, -1, -1)
    with pytest.raises(torch.OutOfMemoryError):
        morpho.erosion(huge)
    assert np.array_equal(morpho.erosion(tensor).cpu().numpy(), morpho.erosion(image))


def test_running_out_of_memory_in_cupy(real_gpu, image):
    array = real_gpu.asarray(image)
    with pytest.raises(MemoryError):
        morpho.erosion(real_gpu.broadcast_to(array[0], (10**7, 200, 300)))
    assert np.array_equal(morpho.erosion(array).get(), morpho.erosion(image))


def test_threads_with_their_own_streams(real_gpu, image):
    def job(h):
        with real_gpu.cuda.Stream(non_blocking=True):
            return morpho.h_domes(real_gpu.asarray(image.astype(np.int16)), h).get()

    with ThreadPoolExecutor(4) as pool:
        for h, found in enumerate(pool.map(job, range(8))):
            assert np.array_equal(found, morpho.h_domes(image.astype(np.int16), h))


def test_more_pixels_than_32_bits_count(real_gpu, rng):
    if real_gpu.cuda.Device().mem_info[0] < 75 * 2**30:
        pytest.skip("needs 75 GiB on the GPU")
    frame, count = rng.integers(0, 4, (1000, 1003), np.uint8), 4300
    film = real_gpu.broadcast_to(real_gpu.asarray(frame), (count, *frame.shape))
    for job in morpho.fill_holes, morpho.gradient:
        assert np.array_equal(job(film, axes=(1, 2))[-1].get(), job(frame))
    masks = film > 1
    real_gpu.get_default_memory_pool().free_all_blocks()
    labels, total = morpho.label(masks, return_num=True, axes=(1, 2))
    wanted, each = morpho.label(frame > 1, return_num=True)
    assert (labels.dtype, total) == (np.int64, count * each)
    assert np.array_equal(labels[-1].get(), np.where(wanted, wanted + (total - each), 0))
    del labels, masks
    real_gpu.get_default_memory_pool().free_all_blocks()
