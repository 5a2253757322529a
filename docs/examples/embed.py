"""Embed sentences with all-MiniLM-L6-v2. Its ONNX copy (90 MB) runs without PyTorch."""

import numpy as np
from huggingface_hub import hf_hub_download
from onnxruntime import InferenceSession
from sklearn.preprocessing import normalize
from tokenizers import Tokenizer

MODEL = "Xenova/all-MiniLM-L6-v2"


def embed(texts: list[str]) -> np.ndarray:
    """A unit vector for each text: the direction of the mean of its tokens' vectors."""
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json")).compile()
    session = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    vectors = []
    for encoding in map(tokenizer.encode, texts):
        ids, mask = np.array([encoding.ids]), np.array([encoding.attention_mask])
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        vectors.append(session.run(None, inputs)[0][mask > 0].mean(axis=0))
    return normalize(vectors)
