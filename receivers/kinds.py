"""The kinds of receiver that a manifest can name."""

from channels.user_code.kinds import Kinds
from receivers.interface import Receiver

RECEIVERS: Kinds[Receiver] = Kinds(
    "receiver",
    {
        "zf": "receivers.classical.zf:ZeroForcing",
        "lmmse": "receivers.classical.lmmse:Lmmse",
        "ep": "receivers.classical.ep:Ep",
        "sphere": "receivers.classical.sphere:Sphere",
        "mpa": "receivers.classical.mpa:Mpa",
        "lsmr": "receivers.classical.lsmr:Lsmr",
    },
    papers={
        "rc": "receivers.reservoir.ofdm.rc:Rc",
        "rcnet": "receivers.reservoir.ofdm.rc:RcNet",
        "rc1d": "receivers.reservoir.otfs.rc1d:Rc1d",
        "rc2d": "receivers.reservoir.otfs.rc2d:Rc2d",
        "mmrc": "receivers.reservoir.multimode.mmrc:Mmrc",
        "rc-struct": "receivers.structured.rc_struct:RcStruct",
        "rc-struct-df": "receivers.structured.rc_struct:RcStructDf",
        "rc-structnet-df": "receivers.structured.rc_struct:RcStructNetDf",
        "rc-attstructnet-df": "receivers.structured.rc_struct:RcAttStructNetDf",
        "multimode-structnet": "receivers.structured.multimode_structnet:MultiModeStructNet",
        "structnet": "receivers.structured.toy:StructNetDetector",
        "four-class": "receivers.structured.toy:FourClass",
        "mmnet": "receivers.unfolded.mmnet:MmNet",
        "mmnet-iid": "receivers.unfolded.mmnet:MmNetIid",
    },
    base=Receiver,
)
