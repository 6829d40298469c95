"""One small system as other programs write it. Each layout follows that program's own source."""

import io
import tarfile

import h5py
import numpy as np
import scipy.sparse as sp
from scipy.io import hb_write, mmwrite, savemat

K = np.array(
    [
        [5.5, -2, 0, 0, 1, 0],
        [-2, 6, -1.25, 0, 0, 0.5],
        [0, -1.25, 7, 3, 0, 0],
        [0, 0, 3, 8.5, 2, -1],
        [1, 0, 0, 2, 0, 0],
        [0, 0.5, 0, -1, 0, -4],
    ]
)
RHS = np.array([2.5, -1, 0.75, 4, -3.5, 6])
SPARSE = sp.csc_matrix(K)
ENTRIES = [(int(i), int(j), float(K[i, j])) for i, j in np.argwhere(K)]
VALUES = RHS.tolist()


def lines(template, entries=ENTRIES, first=0):
    return "".join(template.format(i + first, j + first, v) + "\n" for i, j, v in entries)


def by_rows(start, entry):
    rows = ([entry.format(j, v) for i, j, v in ENTRIES if i == row] for row in range(6))
    return "".join(start.format(k) + "".join(row) + "\n" for k, row in enumerate(rows))


def column(template, first=0):
    return "".join(template.format(i, v) + "\n" for i, v in enumerate(VALUES, first))


def table(start, gap, first=0):
    rows = enumerate(K.tolist(), first)
    return "".join(start.format(i) + gap.join(map(str, row)) + "\n" for i, row in rows)


def written(write, *arguments, stream=io.BytesIO, **options):
    write(out := stream(), *arguments, **options)
    return out.getvalue()


def boeing(kind, M, sides=""):
    """Its fields touch, and its values have Fortran's D and a scale factor."""

    def cards(template, values, each):
        words = [template.format(v).replace("e", "D") for v in values]
        return "".join("".join(words[k : k + each]) + "\n" for k in range(0, len(words), each))

    return (
        f"{'A title':72}KEY\n{'':13}9{'':13}1{'':13}1{'':13}5{'':13}{'2' if sides else ''}\n"
        f"{kind:14}{6:14}{6:14}{M.nnz:14}{0:14}\n(20I2)          (40I1)          "
        f"(1P,4D10.3)         {'(1P3F7.1)' if sides else ''}\n{sides}"
        + cards("{:2}", M.indptr + 1, 20)
        + cards("{:1}", M.indices + 1, 40)
        + cards("{:10.3e}", M.data, 4)
        + (cards("{:7.1f}", 10 * RHS, 3) if sides else "")
    )


def matlab_73():
    with h5py.File(out := io.BytesIO(), "w", userblock_size=512) as root:
        struct = root.create_group("Problem")
        matrix, side = struct.create_group("A"), struct.create_dataset("b", data=RHS[None])
        matrix["data"], matrix.attrs["MATLAB_sparse"] = SPARSE.data, np.uint64(6)
        matrix["ir"], matrix["jc"] = np.uint64(SPARSE.indices), np.uint64(SPARSE.indptr)
        name = struct.create_dataset("name", data=np.full((6, 1), 65, np.uint16))
        for item, kind in (struct, "struct"), (matrix, "double"), (side, "double"), (name, "char"):
            item.attrs["MATLAB_class"] = np.bytes_(kind)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + out.getvalue()[128:]


def bundle(**members):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            info = tarfile.TarInfo(f"small/{name}.mtx")
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


def mat(**variables):
    return written(savemat, variables)


LOWER = [entry for entry in ENTRIES if entry[0] >= entry[1]]
COUNT = len(ENTRIES)
OCTAVE_K = f"# name: K\n# type: sparse matrix\n# nnz: {COUNT}\n# rows: 6\n# columns: 6\n" + lines(
    "{} {} {}", first=1
)
OCTAVE_B = "# name: b\n# type: matrix\n# rows: 6\n# columns: 1\n" + column(" {1}")
OCTAVE_TEXT = "# name: t\n# type: string\n# elements: 1\n# length: 3\n1 2\n\n\n"
COLLECTION = {"name": "a/b", "A": SPARSE, "b": RHS[:, None], "id": 7}

MATRICES = {
    "Harwell-Boeing by SciPy": written(hb_write, SPARSE, stream=io.StringIO),
    "Rutherford-Boeing": boeing("rsa", sp.tril(SPARSE, format="csc")),
    "Octave, dense": "# name: K\n# type: matrix\n# rows: 6\n# columns: 6\n" + table(" ", " "),
    "deal.II": lines("({},{}) {}"),
    "deal.II, across": lines(" {},{}:{}").replace("\n", ""),
    "hypre": "0 5 0 5\n" + lines("{} {} {:.14e}"),
    "hypre, from 1": "1 6 1 6\n" + lines("{} {} {:.14e}", first=1),
    "FreeFEM": f"#  HashMatrix Matrix (COO) 0x1\n#  n m\n6 6 {COUNT} 0 0 0 0 \n"
    + lines("{:10}{:10} {}"),
    "FreeFEM, half": f"# Sparse Matrix (Morse)  0x1\n#\n6 6 1  {len(LOWER)}\n"
    + lines("{} {} {}", LOWER, 1),
    "MFEM": by_rows("[row {}]", " ({},{})"),
    "MFEM, wrapped": by_rows("[row {}]\n", " ({},{})\n"),
    "MFEM's PrintMatlab": f"% size 6 6\n% Non Zeros {COUNT}\n"
    + lines("{} {} {:.14e}", first=1)
    + "6 6 0\n",
    "NGSolve": by_rows("Row {}:", "   {}: {}"),
    "size and count": f"6 {COUNT}\n" + lines("{} {} {}", first=1),
    "rows and columns": "6 6\n" + lines("{} {} {}", first=1),
    "pandas": ",0,1,2,3,4,5\n" + table("{},", ","),
    "pandas, no index": "0,1,2,3,4,5\n" + table("", ","),
    "pandas, tabs": "\t0\t1\t2\t3\t4\t5\n" + table("{}\t", "\t"),
    "pandas, entries": ",row,col,data\n" + lines("9,{},{},{}"),
    "entries, in another order": "value,col,row\n" + lines("{2},{1},{0}"),
    "R": '"","V1","V2","V3","V4","V5","V6"\n' + table('"{}",', ",", 1),
    "R, write.csv2": '"";"a";"b";"c";"d";"e";"f"\n' + table('"u{}";', ";").replace(".", ","),
    "R, write.table": '"V1" "V2" "V3" "V4" "V5" "V6"\n' + table('"{}" ', " ", 1),
    "a spreadsheet": "sep=;\r\n" + table("", ";").replace("\n", ";;\r\n") + ";;;;;;;\r\n",
}
VECTORS = {
    "an index column": column("{} {}", 1),
    "entries of one column": column("{} 1 {}", 1),
    "a titled index": "index,rhs\n" + column("{},{}"),
    "an index last": "rhs,index\n" + column("{1},{0}"),
    "an index out of order": "dof,rhs\n" + "".join(reversed(column("{},{}").splitlines(True))),
    "pandas": ",0\n" + column("{},{}"),
    "pandas, no index": "0\n" + column("{1}"),
    "R": '"","x"\n' + column('"{}",{}', 1),
    "R, write.table": '"x"\n' + column('"{}" {}', 1),
    "quoted decimal commas": column('"{1}"').replace(".", ","),
    "a title and decimal commas": "Last (N)\n" + column("{1}").replace(".", ","),
    "rows of bare commas": column("{1},") + ",\n,\n",
    "PETSc": "Vec Object: 2 MPI processes\n  type: mpi\nProcess [0]\n" + column("{1}"),
    "hypre": "0 5\n" + column("{} {:.14e}"),
    "FreeFEM": "6\t\n\t" + "\t".join(map(str, VALUES[:5])) + "\n\t6\t\n",
    "MFEM": " ".join(map(str, VALUES[:4])) + "\n-3.5 6\n",
    "Octave": OCTAVE_B,
    "one size": "%%MatrixMarket matrix array real general\n6\n" + column("{1}"),
}
SYSTEMS = {
    "Harwell-Boeing": boeing("RUA", SPARSE, f"F{'':13}{1:14}{0:14}\n"),
    "MATLAB 4": written(savemat, {"K": SPARSE, "b": RHS[:, None], "t": "text"}, format="4"),
    "MATLAB 7.3": matlab_73(),
    "Octave": "# Created by Octave 9.2.0\n" + OCTAVE_TEXT + OCTAVE_K + "\n\n" + OCTAVE_B,
    "Octave, a struct": "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
    + OCTAVE_K
    + OCTAVE_B,
    "K and F": mat(K=SPARSE, F=RHS[:, None], x0=np.zeros(6)),
    "A and a column B": mat(A=SPARSE, B=RHS[:, None]),
    "A, B and D": mat(A=K[:4, :4], B=K[4:, :4], D=-K[4:, 4:], f=RHS[:4], g=RHS[4:]),
    "A, B and a square C": mat(A=K[:4, :4], B=K[4:, :4], C=-K[4:, 4:], F=RHS[:4], G=RHS[4:]),
    "SuiteSparse, Zeros": mat(Problem=COLLECTION | {"Zeros": SPARSE, "aux": {"c": RHS}}),
    "SuiteSparse, aux": mat(Problem=COLLECTION | {"aux": {"C": K[:1]}}),
    "SuiteSparse, tar": bundle(
        small_x=b"not read", small=written(mmwrite, SPARSE), small_b=written(mmwrite, RHS[:, None])
    ),
}


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content
