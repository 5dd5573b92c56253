"""Small files of each format, written from the specifications and not by the code under test."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from rhocast.observations import formats

VARIANCES = "cr_r,ct_t,cn_n,crdot_rdot,ctdot_tdot,cndot_ndot"
ELEMENTS = "MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY"


def pytest_itemcollected(item):
    """A repair that a test does not expect fails it."""
    item.add_marker(pytest.mark.filterwarnings("error::rhocast.models.errors.InputWarning"), append=False)


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Writes text or bytes to a file in a new folder, or beside another file."""

    def write(content, name="file.txt", beside=None):
        path = (beside.parent if beside else tmp_path_factory.mktemp("formats")) / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@dataclass(frozen=True)
class Orbit:
    """States at time labels, in whichever scale and frame the file states."""

    labels: np.ndarray
    position_m: np.ndarray
    velocity_m_s: np.ndarray

    def __getitem__(self, rows):
        return Orbit(self.labels[rows], self.position_m[rows], self.velocity_m_s[rows])

    def later(self, seconds):
        return replace(self, labels=self.labels + np.timedelta64(round(seconds * 1e9), "ns"))

    def moved(self, metres):
        return replace(self, position_m=self.position_m + metres)

    def rows(self):
        return zip(np.datetime_as_string(self.labels, unit="us"), self.position_m, self.velocity_m_s, strict=True)

    def sp3(self, system="GPS", frame="IGS20", per_m_s=10, decimals=6, satellites=("L01",)):
        lines = [
            f"#dV2024 10 13  0  0  0.00000000 {len(self.labels):7d} ORBIT {frame:5s} FIT TEST",
            "## 2336      0.00000000    30.00000000 60596 0.0000000000000",
            f"+ {len(satellites):4d}   {''.join(satellites)}",
            f"%c L  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
            "/* a comment",
        ]
        for label, position, velocity in self.rows():
            lines.append(f"*  {label[:4]} {label[5:7]} {label[8:10]} {label[11:13]} {label[14:16]} {label[17:]}00")
            for satellite in satellites:
                for kind, vector in [("P", position / 1e3), ("V", velocity * per_m_s)][: 2 if per_m_s else 1]:
                    lines.append(kind + satellite + "".join(f"{x:14.{decimals}f}" for x in vector) + " 999999.999999")
        return "\n".join([*lines, "EOF\n"])

    def metadata(self, **changes):
        return {
            "OBJECT_NAME": "SAT",
            "OBJECT_ID": "2020-001A",
            "CENTER_NAME": "EARTH",
            "REF_FRAME": "ITRF2020",
            "TIME_SYSTEM": "TAI",
            "START_TIME": str(self.labels[0]),
            "STOP_TIME": str(self.labels[-1]),
        } | changes

    def oem(self, header="CCSDS_OEM_VERS = 2.0\nORIGINATOR = TEST\n", tail="", **changes):
        lines = ["META_START", *(f"{key} = {value}" for key, value in self.metadata(**changes).items()), "META_STOP"]
        lines += [" ".join([label, *(f"{x / 1e3:.12f}" for x in (*r, *v))]) + tail for label, r, v in self.rows()]
        return header + "\n".join(lines) + "\n"

    def xml(self):
        def elements(pairs):
            return "".join(f"<{name}>{value}</{name}>" for name, value in pairs)

        names = "EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
        states = [elements(zip(names, [t, *r / 1e3, *v / 1e3], strict=True)) for t, r, v in self.rows()]
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n<oem id="CCSDS_OEM_VERS" version="2.0"><body><segment>\n'
            f"<metadata>{elements(self.metadata().items())}</metadata><data>\n"
            + "".join(f"<stateVector>{state}</stateVector>\n" for state in states)
            + "</data></segment></body></oem>\n"
        )

    def csv(self, satellite="sat", velocity=True):
        lines = ["time,satellite,x_m,y_m,z_m" + ",vx_m_s,vy_m_s,vz_m_s" * velocity]
        lines += [",".join(map(str, [f"{t}Z", satellite, *r, *(v if velocity else [])])) for t, r, v in self.rows()]
        return "\n".join(lines) + "\n"


@pytest.fixture(scope="session")
def orbit():
    """Twenty epochs, 30 s apart, of a circle at 500 km."""
    radius_m, rate_rad_s, time_s = 6_878_000.0, 1.1068e-3, np.arange(20) * 30
    axes = np.array([[0.8, 0.6, 0.0], [-0.168, 0.224, 0.96]])
    cos, sin = np.cos(0.3 + rate_rad_s * time_s), np.sin(0.3 + rate_rad_s * time_s)
    return Orbit(
        np.datetime64("2024-10-13", "ns") + time_s.astype("timedelta64[s]"),
        radius_m * np.column_stack([cos, sin]) @ axes,
        radius_m * rate_rad_s * np.column_stack([-sin, cos]) @ axes,
    )


@pytest.fixture(scope="session")
def tudelft_text():
    """The layout of the accelerometer files of CHAMP, GRACE and GRACE-FO."""
    columns = [
        "Date (yyyy-mm-dd)",
        "Time (hh:mm:ss.sss)",
        "Time system: UTC or GPS (differs per mission)",
        "f10.3  Altitude (m), GRS80",
        "f8.3  Geodetic longitude (deg), GRS80",
        "f7.3  Geodetic latitude (deg), GRS80",
        "f6.3  Local solar time (h)",
        "f7.3  Argument of latitude (deg)",
        "e15.8  Density derived from accelerometer measurements (kg/m3)",
        "e15.8  Running orbit average of density (kg/m3)",
        "f4.1  Flag for density: 0 = nominal data, 1 = anomalous data (-)",
        "f4.1  Flag for running orbit average density: 0 = nominal data, 1 = anomalous data (-)",
    ]
    return "".join(f"# Column {number:2d}:  {words}\n" for number, words in enumerate(columns, start=1)) + (
        "2019-03-01 00:00:00.000 GPS 500100.000 -120.500  10.250 12.000  10.000  0.20000000E-12  0.3E-12  0.0  1.0\n"
        "2019-03-01 00:00:10.000 GPS 500200.000 -120.600  10.900 12.000  10.600  0.21000000E-12  0.3E-12  1.0  0.0\n"
        "2019-03-01 00:00:20.000 GPS 500300.000 -120.700  11.550 12.000  11.200  0.99900000E+33  0.3E-12  0.0  0.0\n"
        "2019-03-01 00:00:30.000 GPS 500400.000 -120.800  12.200 12.000  11.800 -0.10000000E-13  0.3E-12  0.0  0.0\n"
    )


@pytest.fixture(scope="session")
def icgem_text():
    return """A made-up field, whose radius is given below.
product_type gravity_field
modelname TEST
earth_gravity_constant 0.3986004415E+15
radius 0.63781363D+07
max_degree 2
norm fully_normalized
tide_system tide_free
end_of_head ====
gfc 0 0 1.0 0.0 0 0
gfc 2 0 -0.484165d-03 0.0 0 0
gfc 2 1 0.0 0.0 0 0
gfct 2 2 2.4e-6 -1.4e-6 0 0 20050101
trnd 2 2 1e-11 2e-11 0 0
acos 2 2 3e-11 0 0 0 1.0
asin 2 2 0 5e-11 0 0 0.5
"""


@pytest.fixture(scope="session")
def tables():
    """Each reader of tables, with a clean file."""
    early, late = "2024-10-13T18:00:00Z", "2024-10-14T03:30:10Z"
    texts = {
        "orbits": f"""time,satellite,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s
            {early},Ørsted,6878000.5,-12.25,0,0,7612.5,1
            {late},Ørsted,0,6878000.5,-3.5,-7612.5,0,1""",
        "satellites": """satellite,mass_kg,area_m2,drag_coefficient,reflectivity,ballistic_sigma
            Ørsted,1230.5,2.4,2.4,1.5,0.25
            00063,60,0.12,2.2,,""",
        "points": f"""time,lat_deg,lon_deg,alt_km,site
            {early},45.5,-120.25,400,Zürich""",
        "observations": f"""satellite,start,end,density_kg_m3,sigma_kg_m3,status
            Ørsted,{early},2024-10-13T19:34:00Z,-1.25e-12,2.5e-12,ok
            Ørsted,2024-10-13T19:34:00Z,{late},,,gap""",
        "scenario": f"""time,f107_sfu,ap
            {early},215.5,15
            {late},,207""",
        "densities": f"""time,lat_deg,lon_deg,alt_km,density_kg_m3,satellite
            {early},45.5,-120.25,400,1.5e-12,Ørsted
            {late},-10.5,20,450.5,2.5e-12,Ørsted""",
        "attitude": f"""time,satellite,qw,qx,qy,qz
            {early},Ørsted,0.6,0,0.8,0
            {late},Ørsted,0.5,-0.5,0.5,0.5""",
        "panels": """satellite,area_m2,normal_x,normal_y,normal_z,specular,diffuse,tracks_sun
            Ørsted,12.25,0,0.6,-0.8,0.1,0.05,true
            other,1.5,1,0,0,0.2,0.3,true""",
        "states": f"""satellite,time,frame,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,ballistic_m2_kg,{VARIANCES}
            Ørsted,{early},GCRF,6878000.5,0,0,0,7612.5,0,0.01,100,250.5,100,0.01,0.01,0.01
            other,{late},ITRF,0,6878000.5,0,0,0,7612.5,0.02,100,250.5,100,0.01,0.01,0.01""",
        "indices": """DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81
            2024-10-13T00:00:00Z,1,2,3,4,5,6,7,8,194.9,OBS,210.5
            2024-10-14T00:00:00Z,8,7,6,5,4,3,2,1,182.1,PRD,210.1""",
        "omm": f"""EPOCH,NORAD_CAT_ID,BSTAR,{ELEMENTS}
            {early},25544,3.4e-4,15.49815,0.0008921,51.6393,101.2345,66.1234,45.5678
            {late},25544,3.5e-4,15.49915,0.0008923,51.6391,99.2345,67.1234,245.5678""",
    }
    readers = {"indices": formats.read_space_weather, "omm": formats.read_tles}
    return {
        kind: (readers.get(kind) or getattr(formats, f"read_{kind}"), text.replace(" ", "") + "\n")
        for kind, text in texts.items()
    }
