"""Operators that OpenCV lacks, as loops of its fastest steps."""

import cv2
import numpy as np

from suite.pictures import box

SQUARE = box(3)


def opencv_geodesic_erosion(seed: np.ndarray, mask: np.ndarray, steps: int) -> np.ndarray:
    current, scratch = seed.copy(), np.empty_like(seed)
    for _ in range(steps):
        cv2.erode(current, SQUARE, dst=scratch)
        cv2.max(scratch, mask, dst=current)
    return current


def opencv_alternating(image: np.ndarray, max_radius: int) -> np.ndarray:
    for radius in range(1, max_radius + 1):
        for operation in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE):
            image = cv2.morphologyEx(image, operation, box(2 * radius + 1))
    return image


def opencv_ultimate_erosion(image: np.ndarray) -> np.ndarray:
    residue, size = np.zeros_like(image), np.zeros(image.shape, np.int32)
    for step in range(1, max(image.shape)):
        eroded = cv2.erode(image, SQUARE)
        drop = cv2.subtract(image, eroded)
        if not cv2.hasNonZero(drop):
            break
        np.copyto(size, step, where=drop > residue)
        residue, image = cv2.max(residue, drop), eroded
    return size


def opencv_quasi_distance(image: np.ndarray) -> np.ndarray:
    size = opencv_ultimate_erosion(image).astype(np.uint16)
    while not np.array_equal(size, lowered := cv2.min(size, cv2.erode(size, SQUARE) + 1)):
        size = lowered
    return size
